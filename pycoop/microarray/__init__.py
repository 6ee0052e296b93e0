"""The analysis of a two-class study. Nothing here touches a file."""
