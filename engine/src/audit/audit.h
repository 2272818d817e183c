/* Only for tests/fuzz/parsers.c. Include the header of the module that you use. */
#ifndef PROV__AUDIT_AUDIT_H
#define PROV__AUDIT_AUDIT_H

#include "audit/tolerance.h"

#endif
