"""The problem itself: instances, flows, plans and results. Imports no other folder."""
