"""Tables, charts and HTML pages made from results."""
