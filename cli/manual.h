/* The man page, from the command table. */
#ifndef CLI_MANUAL_H
#define CLI_MANUAL_H

/* Print the whole page, as roff. */
void cli_print_manual(void);

#endif
