/* Transactions on a store. A write takes along the contents and stamps that the handle has queued,
 * so that they cost no commit of their own. */
#ifndef PROV__STORE_TRANSACTION_H
#define PROV__STORE_TRANSACTION_H

#include "db/db.h"

struct prov__core;

/* As prov__db_begin(). Unless it is a read, it then writes what is queued. */
int prov__core_begin(struct prov__core *core, prov__access access);

/* As prov__db_end(). Contents leave the queue once the outermost transaction has committed. */
int prov__core_end(struct prov__core *core, int rc);

#endif
