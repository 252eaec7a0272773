"""The Lessons and Papers pages. They work on models of their own, and leave the user's alone."""
