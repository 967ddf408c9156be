"""The array simulator, which plays a whole synchronous round as a few NumPy calls.

`lockstep.py` plays the rounds. `strategies.py` and `array_forms.py` supply the faulty nodes' lies.
"""
