/* Names for the numbers that stand for link types and node kinds in the tables. They are text, so
 * that they can be joined into a statement: "... WHERE type = " PROV__SQL_CREATE. */
#ifndef PROV__NODE_SQL_NAMES_H
#define PROV__NODE_SQL_NAMES_H

#include <prov/link.h>

#define PROV__SQL_INPUT_CALC "1"
#define PROV__SQL_INPUT_WORK "2"
#define PROV__SQL_CREATE     "4"
#define PROV__SQL_RETURN     "8"
#define PROV__SQL_CALL_CALC  "16"
#define PROV__SQL_CALL_WORK  "32"

/* Lists, for "type IN ...". */
#define PROV__SQL_INPUTS  "(" PROV__SQL_INPUT_CALC ", " PROV__SQL_INPUT_WORK ")"
#define PROV__SQL_OUTPUTS "(" PROV__SQL_CREATE ", " PROV__SQL_RETURN ")"
#define PROV__SQL_CALLS   "(" PROV__SQL_CALL_CALC ", " PROV__SQL_CALL_WORK ")"

#define PROV__SQL_DATA        "1"
#define PROV__SQL_CALCULATION "2"
#define PROV__SQL_WORKFLOW    "4"

_Static_assert(PROV_LINK_INPUT_CALC == 1 && PROV_LINK_INPUT_WORK == 2 && PROV_LINK_CREATE == 4 &&
                   PROV_LINK_RETURN == 8 && PROV_LINK_CALL_CALC == 16 && PROV_LINK_CALL_WORK == 32,
               "the tables hold the values of prov_link_type");
_Static_assert(PROV_DATA == 1 && PROV_CALCULATION == 2 && PROV_WORKFLOW == 4,
               "the tables hold the values of prov_kind");

#endif
