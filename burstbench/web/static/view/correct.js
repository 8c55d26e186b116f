// Fills <section id="correct">.
