"""From sizes, field, workspace and writability to a tree of native kernels."""
