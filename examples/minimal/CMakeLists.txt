cmake_minimum_required(VERSION 3.13)
project(minimal C)

add_subdirectory(zgauge) # written by `zgauge export`
add_executable(minimal main.c)
target_link_libraries(minimal PRIVATE zgauge)
