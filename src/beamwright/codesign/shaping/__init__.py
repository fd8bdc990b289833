"""Element shaping: a cavity-backed spline patch, designed among its neighbours."""
