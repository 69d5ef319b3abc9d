CLUSTER_PACKAGES := nats-server curl openssl

.PHONY: test-cluster cluster-demo cluster-demo-stop cluster-packages
cluster-packages:
	@scripts/install-packages $(CLUSTER_PACKAGES)

test-cluster: $(BUILD)/zgeo cluster-packages
	TESTED_BINARY=$(abspath $(BUILD)/zgeo) $(PYTHON) -m tests.run discover -s tests/cluster -t .

cluster-demo: $(BUILD)/zgeo cluster-packages
	@scripts/cluster-demo start $(BUILD)

cluster-demo-stop:
	@scripts/cluster-demo stop $(BUILD)
