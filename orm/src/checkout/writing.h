/* Writing stored files to disk outside any run: for a checkout, or to put back what was set aside. */
#ifndef PROV__CHECKOUT_WRITING_H
#define PROV__CHECKOUT_WRITING_H

#include "base/strings.h"
#include "checkout/set_aside.h"

typedef struct prov__writing {
    const prov__tree *tree;
    /* The parts of the tree, and the real path that each goes to. */
    prov__strings names, paths;
    bool replace_outputs;     /* what prov left in the way may go */
    bool replace_users_files; /* anything else is set aside for this cause: */
    prov__aside_cause cause;
} prov__writing;

/* Writes all, or fails with PROV_EEXISTS and writes nothing. It waits for runs that write there. */
int prov__writing_carry_out(const prov__writing *writing, prov_store *store);
void prov__writing_clear(prov__writing *writing);

#endif
