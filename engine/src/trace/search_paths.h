/* Variables such as PATH count by what they find, and not by their values. So another login's or a
 * colleague's, which leads to the same programs, libraries and modules, costs no run.
 *
 * A record has "search": {VARIABLE: {"fingerprint": OF ITS VALUE, "found": {NAME: [FOLDER, ...]}}}.
 * For each program that the run looked for and each library that it loaded, that is where the path
 * has it. For modules the one NAME is "", with all the folders that hold any.
 *
 * What is in those folders is among the record's paths. A search path is an ordinary variable, and
 * is not here, if it has a relative folder, or if the run listed one of its folders of programs. */
#ifndef PROV__TRACE_SEARCH_PATHS_H
#define PROV__TRACE_SEARCH_PATHS_H

#include "trace/relocation.h"

/* Adds "search" to a record that has its paths. `libraries` has, as its keys, the file name of each
 * library that the run loaded; `has_importer` says whether any of its programs imports modules. */
int prov__search_paths_record(json_t *record, const prov__trace_scope *scope, json_t *libraries,
                              bool has_importer);

/* Sets *change, in words, if one of them now finds something else. */
int prov__search_paths_check(char **change, const json_t *record, const prov__trace_scope *scope,
                             const prov__relocation *relocation);

#endif
