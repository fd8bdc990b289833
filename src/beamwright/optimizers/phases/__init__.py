"""Phase-only synthesis, on any patterns and over any band.

    minimize     max over models and sidelobe directions of  |F(r̂)|² / min_b |F(r̂_b)|²
    subject to   the null depth, gain loss, taper efficiency and imbalance, on every model

F(r̂) = Σ aₙ exp(jφₙ) fₙ(r̂), with fixed amplitudes aₙ and a model's embedded patterns fₙ. The
variables are the phases φₙ, and r̂_b are the beams that they form at once.
"""
