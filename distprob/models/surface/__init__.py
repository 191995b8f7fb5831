"""A curved model's surface of possible readings, and the way between it and a tangent plane.

The laws and the samplers work on the plane. A chart carries each of their draws to the surface.

tangent.py         the point where the plane touches
walls.py           where limits on x lie on the plane
carrier.py         from a point of the plane to the surface, exactly
log_scale.py       parameters that are better carried in their logarithms
polynomial.py      the same for a fraction of the work, where the surface is gentle
chart.py           which of those to use
determined.py      parameters that the data cannot tell apart
rivals.py          other curves that fit about as well
weak_terms.py      terms that the data do not show
profiles.py        intervals that the profile likelihood shows to be too narrow
notices.py         all the warnings of those three
column_errors.py   columns that are themselves read with an error
"""
