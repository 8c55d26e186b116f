// Fills <section id="selection">.
