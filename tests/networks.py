"""Small ONNX models."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def network(path, shape, seed=0):
    """A model that averages over time, with a second output that is not the embedding."""
    width = 96 if len(shape) > 2 else 1
    weights = numpy_helper.from_array(
        np.random.default_rng(seed).normal(size=(width, 8)).astype("f4"), "w"
    )
    nodes = [
        helper.make_node("Abs", ["x"], ["size"]),
        helper.make_node("ReduceMean", ["size"], ["tags"], axes=[1], keepdims=int(width == 1)),
        helper.make_node("MatMul", ["tags", "w"], ["embeddings"]),
    ]
    outputs = [
        helper.make_tensor_value_info(name, TensorProto.FLOAT, [shape[0], n])
        for name, n in (("tags", width), ("embeddings", 8))
    ]
    graph = helper.make_graph(
        nodes,
        "mean",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)],
        outputs,
        [weights],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path
    )
    return path
