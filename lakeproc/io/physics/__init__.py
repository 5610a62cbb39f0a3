"""Water temperature and ice from the weather, computed by the General Lake Model."""
