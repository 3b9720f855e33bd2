"""The colours of every picture, chosen to stay distinct to colour-blind eyes."""

LEG_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")  # lf, rf, lh, rh
COM_COLOUR = "#222222"
SUPPORT_COLOUR = "#56b4e9"
ZMP_COLOUR = "#d55e00"
