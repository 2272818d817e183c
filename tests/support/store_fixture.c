/* The setup and teardown of store_test(), which support.h declares. */
#include "support.h"

int store_setup(void **state)
{
    prov_store *store = NULL;

    if (folder_setup(state) < 0)
        return -1;
    assert_ok(prov_store_open(&store, ".prov", NULL));
    *state = store;
    return 0;
}

int store_teardown(void **state)
{
    prov_store_close(*state);
    return folder_teardown(state);
}
