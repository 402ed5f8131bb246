# Files exchanged with programs that share no code with ours: numpy, meshio, Pillow and gltfpack.
add_test(NAME formats COMMAND /usr/bin/python3 -B -m unittest --verbose exchange_test.py
         WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(formats PROPERTIES TIMEOUT 600 ENVIRONMENT
  "BIN_DIR=${PROJECT_BINARY_DIR}/bin;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/e2e")
