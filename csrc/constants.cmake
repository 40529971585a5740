# Tuned constants are declared once, as the int and float fields of Python dataclasses. This writes
# constants.hpp, with a struct for each class and a way to fill it by name.
function(mvrc_constants name source)
  set(path "${PROJECT_SOURCE_DIR}/python/mvrc/${source}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${path}")
  file(READ "${path}" text)
  string(REGEX MATCHALL "\n    [a-z0-9_]+: (int|float) =" fields "${text}")
  foreach(field ${fields})
    string(REGEX MATCH "([a-z0-9_]+): ([a-z]+)" field "${field}")
    string(APPEND members "  ${CMAKE_MATCH_2} ${CMAKE_MATCH_1} = 0;\n")
    string(APPEND visits "    visit(\"${CMAKE_MATCH_1}\", ${CMAKE_MATCH_1});\n")
  endforeach()
  set(structs "${structs}// ${source}\nstruct ${name} {\n${members}
  template <class Visit>\n  void for_each_field(Visit visit) {\n${visits}  }\n};\n" PARENT_SCOPE)
endfunction()

mvrc_constants(Effort _encoding/presets.py)
mvrc_constants(Tuning _lookahead/tuning.py)
file(CONFIGURE OUTPUT generated/constants.hpp CONTENT "#pragma once\nnamespace mvrc {\n${structs}}\n")
include_directories(SYSTEM "${PROJECT_BINARY_DIR}/generated")
