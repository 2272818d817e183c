/* Messages and the status line, on stderr.
 *
 * The status line appears only on a terminal. It is redrawn in place, and each message erases it. */
#ifndef CLI_PRINT_MESSAGES_H
#define CLI_PRINT_MESSAGES_H

#include <prov/prov.h>

/* Print one line that starts "prov: ". */
void cli_tell(const char *format, ...) PROV_PRINTF(1, 2);

/* Show `text` as the status line, or erase that line if `text` is NULL. */
void cli_show_status(const char *text);

/* The store's callback for notices, which it prints as messages. */
prov_notice_fn cli_show_notice;

/* The store's callback for progress, which it shows in the status line until the work ends. */
prov_progress_fn cli_show_progress;

/* Make cli_show_progress() show nothing for the rest of the run. */
void cli_hide_progress(void);

#endif
