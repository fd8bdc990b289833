"""The shape of an element among its neighbours, by surrogate search and space mapping.

    minimize over the genes g   (impedance(g), directionality(g), polarization(g))

The first two are sums of terms mean_f max(0, violation of a limit at f), in dB. The third is the
rms error of the ellipticity angle. The user's ranking picks one design from the Pareto front.
"""
