// Fills <section id="hear">.
