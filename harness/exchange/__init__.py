"""Other tools' files, in and out. See docs/other-tools/.

Reading goes: `sources` (bytes), `forms` (the layout), `meaning` (signs and constraints), and
`point_files` (runs that span several files).
"""
