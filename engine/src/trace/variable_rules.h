/* Which variables never count. See variables.h. */
#ifndef PROV__TRACE_VARIABLE_RULES_H
#define PROV__TRACE_VARIABLE_RULES_H

#include "trace/scope.h"

typedef struct prov__variable_rules {
    const prov__trace_scope *scope;
    json_t *ignored; /* the patterns of the two settings */
    json_t *counted;
} prov__variable_rules;

/* Clear `out` even after a failure. */
int prov__variable_rules_load(prov__variable_rules *out, const prov__trace_scope *scope);
bool prov__variable_is_ignored(const prov__variable_rules *rules, const char *name);
void prov__variable_rules_clear(prov__variable_rules *rules);

#endif
