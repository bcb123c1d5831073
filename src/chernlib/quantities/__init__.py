"""The public calls. A module here may declare its `QUANTITY` for studies and the command."""
