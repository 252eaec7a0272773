"""The dashboard's shell, state, widgets and figures. Internal: none of it is public interface."""
