"""Other tools' files, in and out. See docs/result-files.md and docs/moea-framework.md.

Reading goes: `sources` (bytes), `forms` (the layout), `meaning` (signs and constraints), and
`point_files` (runs that span several files).
"""
