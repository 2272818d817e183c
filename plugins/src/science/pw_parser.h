/* Quantum ESPRESSO's pw.x: reading its output. */
#ifndef PROV__SCIENCE_PW_PARSER_H
#define PROV__SCIENCE_PW_PARSER_H

#include <prov/plugin.h>

extern const prov_parser prov__pw_parser;

#endif
