# Past the quarter of an MFCT in which a concentrator that has just started forwards nothing.
rule C5
silence 0.6
