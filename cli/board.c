#include "board.h"
#include <inttypes.h>
#include <string.h>

static const struct {
    const char *word, *forecast;
    cli_style style;
} states[] = {[PROV_STEP_UP_TO_DATE] = {"up-to-date", "up-to-date", CLI_DIM},
              [PROV_STEP_RUNNING] = {"running", "", CLI_PLAIN},
              [PROV_STEP_CACHED] = {"cached", "would-restore", CLI_GOOD},
              [PROV_STEP_RAN] = {"ran", "would-run", CLI_WARN},
              [PROV_STEP_FAILED] = {"failed", "would-fail", CLI_BAD},
              [PROV_STEP_DETACHED] = {"detached", "", CLI_PLAIN},
              [PROV_STEP_WAITING] = {"waiting", "may-run", CLI_DIM}};

static cli_phrase tally(const cli_board *b)
{
    cli_phrase text = {""};

    for (size_t state = PROV_STEP_UP_TO_DATE; state <= PROV_STEP_WAITING; state++)
        if (b->counts[state] > 0 && state != PROV_STEP_RUNNING)
            text = cli_phrase_of("%s%s%" PRId64 " %s", text.text, *text.text ? ", " : "",
                                 b->counts[state], states[state].word);
    return b->saved > 0 ? cli_phrase_of("%s; saved %s", text.text, cli_duration(b->saved).text)
                        : text;
}

static void draw(const cli_board *b)
{
    cli_phrase names = {""};
    const char *name;
    json_t *unused;

    if (b->quiet || b->in_line || json_object_size(b->running) == 0)
        return;
    json_object_foreach (b->running, name, unused)
        if (strlen(names.text) < 200)
            names = cli_phrase_of("%s %s", names.text, name);
    cli_show_status(cli_phrase_of("[%" PRId64 "/%" PRId64 "] %s%s%zu running:%s", b->done, b->total,
                                  tally(b).text, b->done ? "; " : "", json_object_size(b->running),
                                  names.text)
                        .text);
}

static void add_record(cli_board *b, const prov_step_report *report, const char *word)
{
    json_t *item = cli_require(json_pack("{ss ss so so sf}", "name", report->name, "state", word,
                                         "message", prov_json_from_bytes(report->message), "node",
                                         report->node ? json_integer(report->node) : json_null(),
                                         "duration", report->duration));

    cli_array_add(&b->array, item);
    json_decref(item);
}

void cli_board_report(const prov_step_report *report, void *context)
{
    cli_board *b = context;
    prov_step_state state = report->state;
    const char *word = b->dry ? states[state].forecast : states[state].word;

    /* A step that is woken for its temporary files was counted as up to date. */
    b->counts[PROV_STEP_UP_TO_DATE] -= state != PROV_STEP_RUNNING && report->done == b->done;
    b->counts[state]++;
    b->saved += state == PROV_STEP_CACHED ? report->duration : 0;
    b->done = report->done;
    b->total = report->total;
    b->running = b->running ? b->running : cli_require(json_object());
    json_object_del(b->running, report->name);
    if (state == PROV_STEP_RUNNING)
        json_object_set(b->running, report->name, json_null());
    else if (b->json)
        add_record(b, report, word);
    if (b->dry && !b->json) {
        cli_table_cell(&b->table, states[state].style, "%s", word);
        cli_table_cell(&b->table, CLI_PLAIN, "%s", report->name);
        cli_table_cell(&b->table, CLI_DIM, "%s", report->message);
        cli_table_end_row(&b->table);
    } else if (!b->dry && (state == PROV_STEP_FAILED ||
                           (!b->quiet && state >= PROV_STEP_CACHED && state < PROV_STEP_WAITING))) {
        if (b->in_line && cli_terminal_width(stderr))
            fputc('\n', stderr);
        b->in_line = false;
        cli_tell("%s %s%s%s%s%s", word, report->name,
                 state == PROV_STEP_RAN      ? " in "
                 : state == PROV_STEP_CACHED ? ", saving "
                                             : "",
                 state <= PROV_STEP_RAN ? cli_duration(report->duration).text : "",
                 *report->message ? ": " : "", report->message);
    }
    draw(b);
}

int cli_board_output(int stream, const void *bytes, size_t size, void *context)
{
    cli_board *b = context;
    FILE *to = stream == 1 && !b->json ? stdout : stderr;

    cli_show_status(NULL);
    fwrite(bytes, 1, size, to);
    fflush(to);
    b->in_line = size > 0 && ((const char *)bytes)[size - 1] != '\n';
    draw(b);
    return PROV_OK;
}

int cli_board_finish(cli_board *b, int rc)
{
    bool whole = rc >= 0 || rc == PROV_EFAILED || rc == PROV_EPENDING;

    cli_show_status(NULL);
    cli_table_finish(&b->table);
    json_decref(b->running);
    if (b->json && whole)
        cli_array_finish(&b->array);
    if (whole && !b->dry && (!b->quiet || rc == PROV_EFAILED))
        cli_tell("%s%s", b->done ? tally(b).text : "there are no steps to make",
                 rc == PROV_EPENDING ? "; run 'prov make' again to carry on" : "");
    return whole ? rc == PROV_EFAILED : rc;
}
