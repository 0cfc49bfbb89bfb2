"""Files of the MOEA Framework and Borg, in and out. See docs/moea-framework.md."""
