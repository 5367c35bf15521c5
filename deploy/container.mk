# Targets that `make test` leaves out, because each compiles the kernels afresh or needs root.
.PHONY: container container-image container-check deploy-lint install-check wheels test-arm

DEPLOY_PYTHON ?= $(VENV)/bin/python
DEPLOY_BIN = $(dir $(DEPLOY_PYTHON))
CONTAINER_DIR ?= build/container
CONTAINER_EXTRAS ?=
# This needs no container engine and no registry: only root, buildah and debootstrap.
BUILDAH_ENV = STORAGE_DRIVER=vfs BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
BUILDAH = buildah --root $(abspath $(CONTAINER_DIR))/storage --runroot $(abspath $(CONTAINER_DIR))/run

$(CONTAINER_DIR)/rootfs.done:
	rm -rf $(CONTAINER_DIR)/rootfs && mkdir -p $(CONTAINER_DIR)
	debootstrap --variant=minbase bookworm $(CONTAINER_DIR)/rootfs
	touch $@

$(CONTAINER_DIR)/base.done: $(CONTAINER_DIR)/rootfs.done
	rm -rf $(CONTAINER_DIR)/rootfs/var/cache/apt/archives/*.deb $(CONTAINER_DIR)/rootfs/var/lib/apt/lists/*
	export $(BUILDAH_ENV) && base=$$($(BUILDAH) from scratch) \
	  && $(BUILDAH) add -q $$base $(CONTAINER_DIR)/rootfs / \
	  && $(BUILDAH) commit -q --rm $$base mulacc-base
	touch $@

container: container-image
	$(MAKE) container-check

container-image: $(CONTAINER_DIR)/base.done
	$(BUILDAH_ENV) $(BUILDAH) bud --pull-never -f deploy/Dockerfile -t mulacc \
	  --build-arg BASE=localhost/mulacc-base --build-arg 'EXTRAS=$(CONTAINER_EXTRAS)' \
	  $(if $(PIP_CERT),--secret id=ca$(comma)src=$(PIP_CERT)) .

container-check: deploy-tools
	$(BUILDAH_ENV) $(DEPLOY_PYTHON) deploy/check_container.py localhost/mulacc $(BUILDAH)

wheels: deploy-tools
	$(DEPLOY_PYTHON) deploy/wheels.py $(ARGS)

test-arm: deploy-tools
	$(DEPLOY_PYTHON) deploy/check_arm.py $(ARGS)

install-check: deploy-tools
	$(DEPLOY_PYTHON) deploy/check_installs.py

deploy-lint: deploy-tools
	$(DEPLOY_BIN)hadolint deploy/Dockerfile
	$(DEPLOY_BIN)check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml
	$(DEPLOY_BIN)kubernetes-validate --strict deploy/kubernetes/*.yaml deploy/kubernetes/dask/*.yaml

comma := ,
