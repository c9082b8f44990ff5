link_lib = static_library('link', files('dial.c'), dependencies: wfd)
link = declare_dependency(link_with: link_lib, dependencies: wfd)
