/* Comparing values, text files and NumPy arrays number by number, within an audit's tolerance. */
#ifndef PROV__AUDIT_TOLERANCE_H
#define PROV__AUDIT_TOLERANCE_H

#include <prov/audit.h>
#include <prov/json.h>

#include "digest/digest.h"
#include "store/folder.h"

/* Whether two values are equal but for numbers within the tolerance. Either may be NULL. */
bool prov__values_agree(const json_t *a, const json_t *b, const prov_audit_options *options);

/* Tells whether two contents, of any size, are equal but for spacing and numbers within the
 * tolerance. If they are not, *line is the first of `a` that differs, or 0 for arrays. */
int prov__texts_agree(bool *agree, int64_t *line, prov__core *core, const prov__digest *a,
                      const prov__digest *b, const prov_audit_options *options);

#endif
