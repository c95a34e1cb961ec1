# add_subdirectory(this folder), then target_link_libraries(your_firmware PRIVATE motegate).
cmake_minimum_required(VERSION 3.13)
project(motegate LANGUAGES C)

add_library(motegate STATIC mg_command.c mg_report.c mg_rules.c mg_serial.c mg_sha256.c
    mg_signing.c mg_tiny.c)
target_include_directories(motegate PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(motegate PUBLIC c_std_99)
