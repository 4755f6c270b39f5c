"""Small tools on plain arrays that every later stage shares."""
