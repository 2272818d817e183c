#include "node/user.h"

#include <pwd.h>
#include <unistd.h>

#include "base/strings.h"
#include "node/handle.h"

#define HOST_NAME_SIZE    256
#define ACCOUNT_TEXT_SIZE 4096

static int find_author(char **out)
{
    char host[HOST_NAME_SIZE] = "localhost";
    gethostname(host, sizeof host - 1);

    char account_text[ACCOUNT_TEXT_SIZE];
    struct passwd account;
    struct passwd *found = NULL;
    getpwuid_r(geteuid(), &account, account_text, sizeof account_text, &found);

    if (!found)
        return prov__string_printf(out, "uid%u@%s", (unsigned)geteuid(), host);
    return prov__string_printf(out, "%s@%s", found->pw_name, host);
}

int prov__author(const char **out, prov_store *store)
{
    int rc = PROV_OK;

    if (!store->author)
        rc = find_author(&store->author);
    *out = store->author;
    return rc;
}

int prov__user_named(int64_t *id, prov_store *store, const char *email)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__query_integer(id, db, "SELECT id FROM user WHERE email = ?1",
                                 PROV__ARGS(arg_text(email)));

    if (rc < 0 || *id != 0)
        return rc;

    rc = prov__execute(db, "INSERT INTO user (email) VALUES (?1)", PROV__ARGS(arg_text(email)));
    if (rc < 0)
        return rc;
    *id = sqlite3_last_insert_rowid(db->handle);
    return PROV_OK;
}

int prov__user_id(int64_t *out, prov_store *store)
{
    int rc = PROV_OK;

    if (!store->user_id) {
        const char *author;

        rc = prov__author(&author, store);
        if (rc == PROV_OK)
            rc = prov__user_named(&store->user_id, store, author);
    }
    *out = store->user_id;
    return rc;
}

int prov__user_import(prov_store *store, const prov__rows *row, int first)
{
    return prov__execute_with_row(
        PROV__DB(store), "INSERT OR IGNORE INTO user VALUES (NULL, ?1, ?2, ?3, ?4)", row, first);
}
