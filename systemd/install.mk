# `make install`: the program, in a virtual environment of its own, and the service that runs it.
PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX:/=)),/etc,$(PREFIX)/etc)
EXTRAS ?=
INSTALLED_VENV = $(PREFIX)/lib/rollwalk
INSTALLED_UNIT = $(PREFIX)/lib/systemd/system/rollwalk.service
INSTALLED_CONFIG = $(SYSCONFDIR)/rollwalk/rollwalk.toml

.PHONY: install install-program install-service uninstall

install: install-program install-service

# The last two lines take DESTDIR out of the scripts' paths again, and link the command.
install-program:
	umask 022 && $(PYTHON) -m venv "$(DESTDIR)$(INSTALLED_VENV)"
	umask 022 && "$(DESTDIR)$(INSTALLED_VENV)/bin/python" -m pip install --quiet ".$(if $(EXTRAS),[$(EXTRAS)])"
	find "$(DESTDIR)$(INSTALLED_VENV)/bin" "$(DESTDIR)$(INSTALLED_VENV)/pyvenv.cfg" -type f \
		-exec sed -i "s|$$(realpath -s "$(DESTDIR)$(INSTALLED_VENV)")|$(INSTALLED_VENV)|g" {} +
	install -d "$(DESTDIR)$(PREFIX)/bin" && ln -sfn ../lib/rollwalk/bin/rollwalk "$(DESTDIR)$(PREFIX)/bin/rollwalk"

# The configuration is installed only where there is none.
install-service:
	install -D -m 644 systemd/rollwalk.service "$(DESTDIR)$(INSTALLED_UNIT)"
	sed -i -e 1d -e 's|/etc/rollwalk/rollwalk.toml|$(INSTALLED_CONFIG)|' \
		-e 's|/usr/bin/env rollwalk|$(PREFIX)/bin/rollwalk|' "$(DESTDIR)$(INSTALLED_UNIT)"
	install -D -m 644 systemd/rollwalk.sysusers "$(DESTDIR)$(PREFIX)/lib/sysusers.d/rollwalk.conf"
	test -e "$(DESTDIR)$(INSTALLED_CONFIG)" || test -L "$(DESTDIR)$(INSTALLED_CONFIG)" || \
		install -D -m 644 etc/rollwalk.toml "$(DESTDIR)$(INSTALLED_CONFIG)"

# The configuration, saved parameters and logs stay.
uninstall:
	rm -rf "$(DESTDIR)$(INSTALLED_VENV)"
	rm -f "$(DESTDIR)$(PREFIX)/bin/rollwalk" "$(DESTDIR)$(INSTALLED_UNIT)" \
		"$(DESTDIR)$(PREFIX)/lib/sysusers.d/rollwalk.conf"
