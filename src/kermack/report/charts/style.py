"""The colours, dashes and units that charts share."""

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, BLACK, GREY = "#0072B2", "#D55E00", "#000000", "#b4b4b4"
PALETTE = (BLACK, BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("solid", "dash", "dot", "dashdot")
INFECTED, NEW = "People infected at once", "New infections a day"
