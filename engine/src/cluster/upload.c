/* Moving a job's files: the small ones in one tar stream, and each large one once per computer. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cluster/cluster.h"
#include "file/files.h"
#include "file/path.h"
#include "process/registry.h"
#include "text/shell.h"
#include "tree/restore.h"
#include "tree/scan.h"
#include "value/value.h"

#define LARGE_BYTES (1 << 20)

int prov__fetch_add(prov__submission *s, const char *pattern, bool literal)
{
    prov__buffer word = {0};
    int rc;

    /* Only the characters of a pattern are left for the shell to see. */
    prov__buffer_text(&word, "./'");
    for (bool in_set = false; *pattern; pattern++) {
        bool special = !literal && (strchr("*?[]", *pattern) || (in_set && strchr("!-", *pattern)));

        in_set = special ? *pattern == '[' || (in_set && *pattern != ']') : in_set;
        prov__buffer_printf(&word, *pattern == '\'' ? "'\\%c'" : special ? "'%c'" : "%c", *pattern);
    }
    prov__buffer_text(&word, "'");
    if ((rc = prov__buffer_check(&word)) == PROV_OK)
        rc = prov__value_append(json_object_get(s->request, "fetch"),
                                prov_json_from_bytes(word.bytes));
    prov__buffer_clear(&word);
    return rc;
}

/* Shell text that sets the arguments to those of the results that exist. */
static void list_results(prov__buffer *script, const prov__submission *s)
{
    json_t *item;
    size_t i;

    prov__buffer_text(script, "set --\nfor f in ./_prov_stdout ./_prov_stderr");
    json_array_foreach (json_object_get(s->request, "fetch"), i, item) {
        char *word = NULL;

        script->failed |= prov_json_to_bytes(&word, item) < 0;
        prov__buffer_printf(script, " %s", word ? word : "");
        free(word);
    }
    prov__buffer_printf(
        script, "; do\n  if test -e \"$f\"%s; then set -- \"$@\" \"$f\"; fi\ndone\n",
        json_is_true(json_object_get(s->request, "follow")) ? "" : " || test -L \"$f\"");
}

/* Runs tar on this machine, between a folder and a file. */
static int run_tar_here(prov_store *store, const char *line, const char *folder,
                        const char *archive)
{
    prov_site here = {.store = store, .name = "localhost"};
    const prov__plugin *local;
    int rc = prov__plugin_find(&local, PROV_PLUGIN_TRANSPORT, "local");

    if (rc < 0)
        return rc;
    here.transport = &local->transport;
    return prov_site_run(NULL, NULL, &here, line, (const char *[]){folder, archive, NULL});
}

static int open_archive(int *fd, char **path, prov__core *core)
{
    int rc = prov__core_scratch(path, core);

    if (rc == PROV_OK && (*fd = open(*path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0)
        rc = prov__fail_errno("cannot write '%s'", *path);
    return rc;
}

/* ---- Up ---- */

/* It takes its name there only when it is whole, and is known to be what was digested. */
static int send_large(prov__submission *s, const prov__entry *entry, const char *there, bool stored)
{
    prov__core *core = &s->site.store->core;
    char size[24], *path = NULL;
    const char *words[] = {there, size, prov__path_leaf(s->folder), NULL};
    struct stat info;
    int absent, fd = -1, rc;

    snprintf(size, sizeof size, "%" PRId64, entry->size);
    rc =
        prov_site_run(&absent, NULL, &s->site,
                      "test -f \"$1\" && test $(wc -c < \"$1\") = $2 && touch -c -- \"$1\"", words);
    if (rc < 0 || !absent)
        return rc;
    if (stored && (rc = prov__content_has(core, &entry->digest, PROV__CHECK_INTACT)) > 0)
        rc = prov__content_path(&path, core, &entry->digest);
    else if (rc == 0)
        rc = entry->origin
                 ? prov__string_set(&path, entry->origin->path)
                 : prov__fail(PROV_ENOTFOUND,
                              "the contents of '%s' are not in the store; add the file again",
                              entry->name);
    if (rc == PROV_OK && (rc = prov__open_regular(&fd, &info, path)) == PROV_OK &&
        (rc = prov__site_stream(
             NULL, &s->site,
             "mkdir -p -- \"${1%/*}\" && cat > \"$1.$3\" && test $(wc -c < \"$1.$3\") = $2", words,
             fd, -1)) == PROV_OK &&
        entry->origin && strcmp(path, entry->origin->path) == 0 &&
        (rc = prov__entry_changed(core, entry)) > 0)
        rc = prov__fail(PROV_EBUSY, "'%s' changed while it was sent; run again once it is complete",
                        path);
    if (rc == PROV_OK)
        rc = prov_site_run(NULL, NULL, &s->site, "test ! -e \"$1.$3\" || mv -f -- \"$1.$3\" \"$1\"",
                           words);
    prov__close(&fd);
    free(path);
    return rc;
}

static void add_copy(prov__buffer *steps, const char *function, const char *from, const char *to)
{
    prov__buffer_printf(steps, "%s ", function);
    prov__shell_word(steps, from);
    prov__buffer_text(steps, " ./");
    prov__shell_word(steps, to);
    prov__buffer_text(steps, "\n");
}

/* Adds a file to those that go together, or else sends it and has the job copy it. */
static int place(prov__tree *small, prov__buffer *steps, prov__submission *s,
                 const prov__entry *entry)
{
    char hex[PROV_HASH_SIZE], *name = NULL, *path = NULL;
    int stored = prov__entry_is_file(entry)
                     ? prov__content_has(&s->site.store->core, &entry->digest, PROV__CHECK_PRESENT)
                     : 1;
    int rc = stored < 0 ? stored : prov__path_join(&name, s->prefix, entry->name);

    if (rc == PROV_OK && stored && entry->size < LARGE_BYTES) {
        if ((rc = prov__path_join(&path, PROV__JOB_INPUTS, name)) == PROV_OK &&
            strcmp(name, PROV__JOB_SCRIPT) != 0)
            rc = prov__tree_add(small, path, entry);
    } else if (rc == PROV_OK &&
               (rc = prov__string_printf(&path, "%s/contents/%s", s->site.work,
                                         prov__digest_format(hex, &entry->digest))) == PROV_OK &&
               (rc = send_large(s, entry, path, stored)) == PROV_OK) {
        add_copy(steps, entry->kind == PROV__EXECUTABLE ? "prov_program" : "prov_file", path, name);
    }
    free(name);
    free(path);
    return rc;
}

static int write_file(const char *folder, const char *name, const prov__buffer *text)
{
    char *path = NULL;
    int fd = -1, rc;

    if ((rc = prov__buffer_check(text)) == PROV_OK &&
        (rc = prov__path_join(&path, folder, name)) == PROV_OK)
        rc = (fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666)) < 0
                 ? prov__fail_errno("cannot write '%s'", path)
                 : prov__write_full(fd, text->bytes, text->size, path);
    prov__close(&fd);
    free(path);
    return rc;
}

static int lay_out(prov__submission *s, const char *folder)
{
    prov__core *core = &s->site.store->core;
    prov__buffer steps = {0};
    prov__restore plan = {0};
    prov__tree small = {0};
    int rc = prov__tree_add(&small, PROV__JOB_INPUTS, &(prov__entry){.kind = PROV__FOLDER});

    prov__buffer_text(
        &steps,
        "prov_file() { mkdir -p -- \"${2%/*}\"; cp -- \"$1\" \"$2\"; }\n"
        "prov_program() { prov_file \"$@\"; chmod +x \"$2\"; }\n"
        "prov_folder() { mkdir -p -- \"$2\"; cp -R -- \"$1\"/. \"$2\"; }\n"
        "prov_stage() {\n"
        "test ! -e " PROV__JOB_KILLED "\n"
        "for f in * .[!.]* ..?*; do case $f in _prov_*) ;; *) rm -rf -- \"$f\" ;; esac; done\n"
        "rm -f " PROV__JOB_STATUS "\n"
        "cp -RP " PROV__JOB_INPUTS "/. .\n");
    for (size_t i = 0; i < s->files->count && rc == PROV_OK; i++)
        rc = place(&small, &steps, s, &s->files->items[i]);
    for (size_t i = 0; i + 1 < s->remote_copies.count; i += 2)
        add_copy(&steps, "prov_folder", s->remote_copies.items[i], s->remote_copies.items[i + 1]);
    /* How many files and bytes there are, by which another host knows that it sees them all. */
    prov__buffer_text(&steps, "}\nprov_summary() {\n");
    list_results(&steps, s);
    prov__buffer_text(&steps, "find \"$@\" -type f -exec ls -lnq {} + | awk '{ n += $5 } END { "
                              "printf \"%d %.0f\\n\", NR, n }'\n}\n");

    if (rc == PROV_OK && (rc = prov__tree_settle(&small)) == PROV_OK &&
        (rc = prov__make_folders(folder)) == PROV_OK &&
        (rc = prov__restore_plan(&plan, core, &small, "", folder, 0)) == PROV_OK &&
        (rc = prov__restore_stage(&plan, core)) == PROV_OK &&
        (rc = prov__restore_apply(&plan, 0)) == PROV_OK &&
        (rc = write_file(folder, PROV__JOB_STEPS, &steps)) == PROV_OK)
        rc = write_file(folder, PROV__JOB_SCRIPT, &s->script);
    prov__restore_clear(&plan);
    prov__tree_clear(&small);
    prov__buffer_clear(&steps);
    return rc;
}

int prov__job_upload(prov__submission *s)
{
    static const char unpack[] =
        "mkdir -p -- \"$1\" && cd \"$1\" || { echo \"the work folder '$2' cannot be written; "
        "choose another with 'prov computer set --work-dir'\" >&2; exit 1; }\n"
        "tar -xmof -";
    prov__core *core = &s->site.store->core;
    char *folder = NULL, *archive = NULL;
    int fd = -1, rc;

    if ((rc = prov__core_scratch(&folder, core)) == PROV_OK &&
        (rc = lay_out(s, folder)) == PROV_OK &&
        (rc = open_archive(&fd, &archive, core)) == PROV_OK &&
        (rc = run_tar_here(s->site.store, "cd \"$1\" && tar -cf - _prov_* > \"$2\"", folder,
                           archive)) == PROV_OK)
        rc = prov__site_stream(NULL, &s->site, unpack,
                               (const char *[]){s->folder, s->site.work, NULL}, fd, -1);
    prov__close(&fd);
    prov__discard(folder);
    prov__discard(archive);
    return rc;
}

/* ---- Down ---- */

int prov__job_fetch(prov__submission *s, bool anyway)
{
    prov__core *core = &s->site.store->core;
    prov__buffer line = {0};
    char *archive = NULL;
    int fd = -1, status = 0, rc;

    /* Listing a folder makes a network file system look at it afresh. */
    prov__buffer_text(&line, anyway ? "cd \"$1\" 2> /dev/null || exit 0\n"
                                    : "cd \"$1\" && ls > /dev/null && test -e " PROV__JOB_STATUS
                                      " && . ./" PROV__JOB_STEPS
                                      " && test \"$(sed 1d " PROV__JOB_STATUS
                                      ")\" = \"$(prov_summary)\" || exit 1\n");
    list_results(&line, s);
    prov__buffer_printf(&line,
                        "test ! -e " PROV__JOB_STATUS " || set -- \"$@\" " PROV__JOB_STATUS "\n"
                        "rm -rf " PROV__JOB_INPUTS "\n"
                        "test $# = 0 || TAR_OPTIONS=--no-unquote tar -c%sf - \"$@\"",
                        json_is_true(json_object_get(s->request, "follow")) ? "h" : "");
    if ((rc = prov__buffer_check(&line)) == PROV_OK &&
        (rc = open_archive(&fd, &archive, core)) == PROV_OK)
        rc = prov__site_stream(anyway ? NULL : &status, &s->site, line.bytes,
                               (const char *[]){s->folder, NULL}, -1, fd);
    /* Anything but "not yet" is asked for again, for its message. */
    if (rc == PROV_OK && status > 1)
        rc = prov__site_stream(NULL, &s->site, line.bytes, (const char *[]){s->folder, NULL}, -1,
                               fd);
    if (rc == PROV_OK && status != 1 && (rc = prov__core_scratch(&s->fetched, core)) == PROV_OK &&
        (rc = run_tar_here(
             s->site.store,
             "mkdir \"$1\" && cd \"$1\" && { test ! -s \"$2\" || tar -xmof - < \"$2\"; }",
             s->fetched, archive)) == PROV_OK)
        rc = 1;
    prov__close(&fd);
    prov__discard(archive);
    prov__buffer_clear(&line);
    return rc;
}
