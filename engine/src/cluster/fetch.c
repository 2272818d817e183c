#include "cluster/fetch.h"

#include <stdlib.h>
#include <string.h>

#include "cluster/script.h"
#include "cluster/tar.h"
#include "store/tmp_folder.h"
#include "value/value.h"

/* The status with which the fetching script says that the results are not all visible yet. */
#define STATUS_NOT_YET 1

/* ---- Naming the results ---- */

/* Quotes all but the characters that make a pattern, which are left for the shell to expand. */
static void add_quoted_pattern(prov__buffer *word, const char *pattern, bool literal)
{
    bool in_brackets = false;

    prov__buffer_text(word, "./'");
    for (const char *at = pattern; *at; at++) {
        bool is_wildcard = strchr("*?[]", *at) || (in_brackets && strchr("!-", *at));

        if (*at == '\'')
            prov__buffer_text(word, "'\\''");
        else if (is_wildcard && !literal)
            prov__buffer_printf(word, "'%c'", *at);
        else
            prov__buffer_add(word, at, 1);

        if (*at == '[')
            in_brackets = true;
        else if (*at == ']')
            in_brackets = false;
    }
    prov__buffer_text(word, "'");
}

int prov__fetch_add(prov__submission *submission, const char *pattern, bool literal)
{
    json_t *results = json_object_get(submission->request, "fetch");
    prov__buffer word = {0};

    add_quoted_pattern(&word, pattern, literal);

    int rc = prov__buffer_check(&word);
    if (rc == PROV_OK)
        rc = prov__value_append(results, prov_json_from_bytes(word.bytes));
    prov__buffer_clear(&word);
    return rc;
}

static bool follows_links(const prov__submission *submission)
{
    return json_is_true(json_object_get(submission->request, "follow"));
}

void prov__fetch_list_results(prov__buffer *script, const prov__submission *submission)
{
    const json_t *results = json_object_get(submission->request, "fetch");

    prov__buffer_text(script, "set --\n"
                              "for f in ./_prov_stdout ./_prov_stderr");
    for (size_t i = 0; i < json_array_size(results); i++) {
        char *word = NULL;

        if (prov_json_to_bytes(&word, json_array_get(results, i)) < 0) {
            script->failed = true;
            return;
        }
        prov__buffer_printf(script, " %s", word);
        free(word);
    }

    /* Where links are fetched as links, one that leads nowhere is a result too. */
    prov__buffer_printf(script,
                        "; do\n"
                        "  if test -e \"$f\"%s; then set -- \"$@\" \"$f\"; fi\n"
                        "done\n",
                        follows_links(submission) ? "" : " || test -L \"$f\"");
}

/* ---- Fetching ---- */

/* A script that prints the results in the folder $1 as a tar stream. */
static int write_script(prov__buffer *script, const prov__submission *submission,
                        prov__fetch_mode mode)
{
    /* Listing a folder makes a network file system look at it afresh. The results are complete
     * when their summary is the one that the job wrote. */
    static const char enter_if_complete[] =
        "cd \"$1\" && ls > /dev/null"
        " && test -e " PROV__JOB_STATUS " && . ./" PROV__JOB_STEPS
        " && test \"$(sed 1d " PROV__JOB_STATUS ")\" = \"$(prov_summary)\"";

    if (mode == PROV__FETCH_IF_COMPLETE)
        prov__buffer_printf(script, "%s || exit %d\n", enter_if_complete, STATUS_NOT_YET);
    else
        prov__buffer_text(script, "cd \"$1\" 2> /dev/null || exit 0\n");

    prov__fetch_list_results(script, submission);
    prov__buffer_text(script,
                      "test ! -e " PROV__JOB_STATUS " || set -- \"$@\" " PROV__JOB_STATUS "\n");

    /* No further attempt will need the inputs. */
    prov__buffer_text(script, "rm -rf " PROV__JOB_INPUTS "\n");

    /* Without that option, GNU tar would read a backslash in a name as an escape. */
    prov__buffer_printf(script, "test $# = 0 || TAR_OPTIONS=--no-unquote tar -c%sf - \"$@\"",
                        follows_links(submission) ? "h" : "");
    return prov__buffer_check(script);
}

static int download(bool *downloaded, const prov__tar *tar, prov__submission *submission,
                    const char *script, prov__fetch_mode mode)
{
    const char *words[] = {submission->folder, NULL};
    prov_site *site = &submission->site;
    int rc;

    if (mode == PROV__FETCH_IF_COMPLETE) {
        int status = 0;

        if ((rc = prov__site_stream(&status, site, script, words, PROV__NO_FILE, tar->fd)) < 0)
            return rc;
        if (status == 0 || status == STATUS_NOT_YET) {
            *downloaded = status == 0;
            return PROV_OK;
        }
        /* Any other failure is repeated below, where it becomes an error with its own message. */
    }

    rc = prov__site_stream(NULL, site, script, words, PROV__NO_FILE, tar->fd);
    *downloaded = rc == PROV_OK;
    return rc;
}

int prov__fetch_results(bool *fetched, prov__submission *submission, prov__fetch_mode mode)
{
    prov_store *store = submission->site.store;
    prov__buffer script = {0};
    prov__tar tar = PROV__TAR_INIT;
    bool downloaded = false;
    int rc;

    *fetched = false;
    if ((rc = write_script(&script, submission, mode)) < 0)
        goto done;
    if ((rc = prov__tar_create(&tar, store)) < 0)
        goto done;
    if ((rc = download(&downloaded, &tar, submission, script.bytes, mode)) < 0)
        goto done;
    if (!downloaded)
        goto done;

    if ((rc = prov__core_scratch(&submission->fetched, &store->core)) < 0)
        goto done;
    if ((rc = prov__tar_unpack(&tar, store, submission->fetched)) < 0)
        goto done;
    *fetched = true;

done:
    prov__tar_discard(&tar);
    prov__buffer_clear(&script);
    return rc;
}
