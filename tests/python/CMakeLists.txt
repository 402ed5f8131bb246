# The Python package, as its wheel has it.
add_test(NAME python.wheel COMMAND ${PROJECT_SOURCE_DIR}/client/package.sh ${CMAKE_CURRENT_BINARY_DIR})
set_tests_properties(python.wheel PROPERTIES FIXTURES_SETUP wheel)

set(wheel ${CMAKE_CURRENT_BINARY_DIR}/nesots-${PROJECT_VERSION}-py3-none-any.whl)
foreach(name arrays client install)
  add_test(NAME python.${name} COMMAND /usr/bin/python3 -B -m unittest --verbose ${name}_test.py
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(python.${name} PROPERTIES TIMEOUT 600 FIXTURES_REQUIRED wheel ENVIRONMENT
    "BIN_DIR=${PROJECT_BINARY_DIR}/bin;PYTHONPATH=${wheel}:${PROJECT_SOURCE_DIR}/tests/e2e")
endforeach()
