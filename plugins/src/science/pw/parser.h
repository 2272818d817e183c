/* Quantum ESPRESSO's pw.x: the parser plugin, for the output of versions 6.1 to 7.5. */
#ifndef PROV__SCIENCE_PW_PARSER_H
#define PROV__SCIENCE_PW_PARSER_H

#include <prov/plugin.h>

extern const prov_parser prov__pw_parser;

#endif
