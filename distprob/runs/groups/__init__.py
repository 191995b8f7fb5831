"""A separate fit for each value of a column: each well, device, pixel or file.

labels.py       the column's values, as numbers or as the text that was written
splitting.py    each group's own tables
answers.py      one group's answer, and the frame of them all
run.py          the whole run, on Ray or not, which saves as it goes
"""
