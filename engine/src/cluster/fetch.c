#include "cluster/fetch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "cluster/script.h"
#include "cluster/tar.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "store/tmp_folder.h"
#include "text/shell.h"
#include "tree/scan.h"
#include "value/value.h"

#define STATUS_FILE_MAX  4096
#define EXIT_STATUS_MASK 0xff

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

/* Appends shell text that adds to "$@" the results that exist. `prefix` is the shell text that
 * leads to the job's folder. */
static void add_results(prov__buffer *script, const prov__submission *job, const char *prefix)
{
    const json_t *results = json_object_get(job->request, "fetch");

    prov__buffer_printf(script, "for f in %s./_prov_stdout %s./_prov_stderr %s./" PROV__JOB_FOUND,
                        prefix, prefix, prefix);
    for (size_t i = 0; i < json_array_size(results); i++) {
        char *word = NULL;

        if (prov_json_to_bytes(&word, json_array_get(results, i)) < 0) {
            script->failed = true;
            return;
        }
        prov__buffer_printf(script, " %s%s", prefix, word);
        free(word);
    }

    /* Where links are fetched as links, one that leads nowhere is a result too. */
    prov__buffer_printf(script,
                        "; do\n"
                        "  if test -e \"$f\"%s; then set -- \"$@\" \"$f\"; fi\n"
                        "done\n",
                        follows_links(job) ? "" : " || test -L \"$f\"");
}

void prov__fetch_list_results(prov__buffer *script, const prov__submission *submission)
{
    prov__buffer_text(script, "set --\n");
    add_results(script, submission, "");
}

/* ---- The script that sends them ---- */

/* Results are complete when their summary is the one that the job wrote. Counting them here spares
 * the computer several programs for each job, but a link that was followed would count as a file. */
static bool is_counted_there(const prov__submission *job)
{
    return job->is_counted_there || follows_links(job);
}

static const char *condition_for_sending(const prov__submission *job)
{
    if (job->fetch_mode == PROV__FETCH_AS_IS)
        return "test -d \"$d\"";
    if (!is_counted_there(job))
        return "test -e \"$d\"/" PROV__JOB_STATUS;
    return "(cd ./\"$d\" && test -e " PROV__JOB_STATUS " && . ./" PROV__JOB_STEPS
           " && test \"$(sed 1d " PROV__JOB_STATUS ")\" = \"$(prov_summary)\")";
}

static void add_job(prov__buffer *script, const prov__submission *job)
{
    prov__buffer_text(script, "d=");
    prov__shell_word(script, prov__submission_subfolder(job));
    prov__buffer_printf(script, "\nif %s; then\n", condition_for_sending(job));

    add_results(script, job, "\"$d\"/");
    prov__buffer_text(script, "test ! -e \"$d\"/" PROV__JOB_STATUS
                              " || set -- \"$@\" \"$d\"/" PROV__JOB_STATUS "\n");
    if (!job->keeps_inputs)
        prov__buffer_text(script, "unneeded=\"$unneeded $d/" PROV__JOB_INPUTS "\"\n");
    prov__buffer_text(script, "fi\n");
}

/* A script that prints the results as a tar stream. Its argument is the root of the jobs' folders. */
static int write_script(prov__buffer *script, const prov__submissions *jobs)
{
    /* Listing a folder makes a network file system look at it afresh. One that is missing has no
     * results, but one that is closed to this user may have. */
    prov__buffer_text(script, "LC_ALL=C ls --");
    for (size_t i = 0; i < jobs->count; i++) {
        prov__buffer_text(script, " \"$1\"");
        prov__shell_word(script, prov__submission_subfolder(jobs->items[i]));
    }
    prov__buffer_text(script, " 2>&1 > /dev/null | grep 'Permission denied' >&2 && exit 1\n"
                              "cd \"$1\" 2> /dev/null || exit 0\n"
                              "set --\n"
                              "unneeded=\n");

    for (size_t i = 0; i < jobs->count; i++)
        add_job(script, jobs->items[i]);

    /* Without that option, GNU tar would read a backslash in a name as an escape. */
    prov__buffer_printf(script,
                        "rm -rf -- $unneeded\n"
                        "test $# = 0 || TAR_OPTIONS=--no-unquote tar -c%sf - \"$@\"",
                        follows_links(jobs->items[0]) ? "h" : "");
    return prov__buffer_check(script);
}

/* ---- What came ---- */

/* The second line of a status file. */
typedef struct summary {
    int64_t files;
    int64_t bytes;
} summary;

/* The text is "STATUS SECONDS", a line end, and "FILES BYTES". */
static void parse_status(summary *out, prov__submission *job, const char *text)
{
    char *end;

    /* A crash can leave the file full of zero bytes, which must not read as the status 0. */
    if (*text < '0' || *text > '9')
        return;

    job->status = (int)(strtol(text, &end, 10) & EXIT_STATUS_MASK);
    if (*end == ' ')
        job->took = (strtol(end, &end, 10) & INT32_MAX) * PROV__SECOND;
    if (*end == '\n' && end[1] != '\0') {
        out->files = strtoll(end, &end, 10);
        out->bytes = strtoll(end, NULL, 10);
    }
}

static int read_status_file(summary *out, prov__submission *job, const char *folder)
{
    prov__buffer text = {0};
    char *path;
    int rc;

    *out = (summary){.files = -1};
    job->status = PROV__NO_STATUS;
    if ((rc = prov__path_join(&path, folder, PROV__JOB_STATUS)) < 0)
        return rc;

    rc = prov__read_file(&text, path, STATUS_FILE_MAX);
    if (rc == PROV_OK && text.size > 0)
        parse_status(out, job, text.bytes);
    prov__buffer_clear(&text);
    free(path);

    /* A job that was cut short has written none. */
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
}

static bool holds_all(prov__core *core, const char *folder, summary left)
{
    prov__tree tree = {0};
    bool is_listed = prov__tree_scan(&tree, core, "", folder, &(prov__scan){0}) == PROV_OK;

    for (size_t i = 0; i < tree.count; i++) {
        const prov__entry *entry = &tree.items[i];

        if (prov__entry_is_file(entry) && strcmp(entry->name, PROV__JOB_STATUS) != 0) {
            left.files--;
            left.bytes -= entry->size;
        }
    }
    prov__tree_clear(&tree);
    return is_listed && left.files == 0 && left.bytes == 0;
}

/* Makes `folder`, which need not exist, the job's `fetched`. */
static int keep_results(prov__submission *job, const char *folder)
{
    char *path;
    int rc;

    if ((rc = prov__core_scratch(&path, &job->site.store->core)) < 0)
        return rc;
    if (rename(folder, path) < 0 && (errno != ENOENT || mkdir(path, 0777) < 0)) {
        rc = prov__fail_errno("cannot make '%s'", path);
        free(path);
        return rc;
    }
    job->fetched = path;
    return PROV_OK;
}

/* If the count here is not the job's, that may be our way of counting. It is added to `recount`. */
static int take_results(prov__submissions *recount, prov__submission *job, const char *folder)
{
    struct stat info;
    summary expected;
    int rc;

    if ((rc = read_status_file(&expected, job, folder)) < 0)
        return rc;
    if (job->fetch_mode == PROV__FETCH_AS_IS)
        return keep_results(job, folder);
    if (lstat(folder, &info) < 0)
        return PROV_OK;

    if (is_counted_there(job) || holds_all(&job->site.store->core, folder, expected))
        return keep_results(job, folder);
    job->is_counted_there = true;
    return prov__submissions_add(recount, job);
}

/* ---- Fetching ---- */

static size_t root_length(const prov__submission *job)
{
    return (size_t)(prov__submission_subfolder(job) - job->folder);
}

bool prov__fetch_can_share(const prov__submission *a, const prov__submission *b)
{
    return root_length(a) == root_length(b) && strncmp(a->folder, b->folder, root_length(a)) == 0 &&
           follows_links(a) == follows_links(b);
}

/* Makes `folder`, with a subfolder for each job that had anything to send. */
static int download(const char *folder, const prov__submissions *jobs)
{
    prov__submission *first = jobs->items[0];
    prov_site *site = &first->site;
    prov__buffer script = {0};
    prov__tar tar = PROV__TAR_INIT;
    char *root = NULL;
    int rc;

    if ((rc = prov__string_printf(&root, "%.*s", (int)root_length(first), first->folder)) < 0)
        goto done;
    if ((rc = write_script(&script, jobs)) < 0)
        goto done;
    if ((rc = prov__tar_create(&tar, site->store)) < 0)
        goto done;

    rc = prov__site_stream(NULL, site, script.bytes, (const char *[]){root, NULL}, PROV__NO_FILE,
                           tar.fd);
    if (rc == PROV_OK)
        rc = prov__tar_unpack(&tar, site->store, folder);

done:
    prov__tar_discard(&tar);
    prov__buffer_clear(&script);
    free(root);
    return rc;
}

static int fetch_once(prov__submissions *recount, const prov__submissions *jobs)
{
    char *scratch;
    int rc;

    if (jobs->count == 0)
        return PROV_OK;
    if ((rc = prov__core_scratch(&scratch, &jobs->items[0]->site.store->core)) < 0)
        return rc;

    rc = download(scratch, jobs);
    for (size_t i = 0; i < jobs->count && rc == PROV_OK; i++) {
        char *folder = NULL;

        rc = prov__path_join(&folder, scratch, prov__submission_subfolder(jobs->items[i]));
        if (rc == PROV_OK)
            rc = take_results(recount, jobs->items[i], folder);
        free(folder);
    }
    prov__discard(scratch);
    return rc;
}

int prov__fetch_results(const prov__submissions *jobs)
{
    prov__submissions recount = {0};
    prov__submissions none = {0};
    int rc = fetch_once(&recount, jobs);

    if (rc == PROV_OK)
        rc = fetch_once(&none, &recount);
    prov__submissions_clear(&recount);
    prov__submissions_clear(&none);
    return rc;
}
