/* The lines in which two texts differ. */
#ifndef PROV__TEXT_LINE_DIFF_H
#define PROV__TEXT_LINE_DIFF_H

#include <prov/json.h>

#include "base/buffer.h"

/* No more lines than this are listed. */
#define PROV__DIFF_LINES_MAX 200

/* The first lines that differ between two small texts, as [{side, number, text}]. *out is NULL if
 * either is not text, or if only their encodings or line ends differ. */
int prov__line_diff(json_t **out, const prov__buffer *a, const prov__buffer *b);

#endif
