name: remark
