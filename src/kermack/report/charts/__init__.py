"""Charts as values, laid out once for Matplotlib and for Plotly to draw."""
